import sys

import grimp


def test_the_core_needs_only_numpy_and_scipy():
    graph = grimp.build_graph("fairhull_core", include_external_packages=True, cache_dir=None)
    outside = {module for module in graph.modules if not module.startswith("fairhull_core")}
    assert outside - sys.stdlib_module_names == {"numpy", "scipy"}
