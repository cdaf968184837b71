"""A running worker follows the fleet file, and prunes if asked to."""

import polars as pl
from polars.testing import assert_frame_equal

from tests.support.product import assert_same_results, results
from tests.system.faults.inputs import write_fleet


def test_a_ship_is_added_and_another_changed_and_then_old_samples_are_pruned(plant, inputs, undisturbed):
    changed, *same, added = inputs.entries
    write_fleet(plant.fleet_file, [changed | {"beam_m": changed["beam_m"] + 1.5}, *same])
    worker = plant.start_worker()
    plant.send(0.4)
    plant.wait_until_settled()
    assert plant.count(f"rejects WHERE ship = '{added['id']}'") == plant.count("rejects") > 1000
    early = results(plant.database)["samples"].filter(ship=changed["id"])
    assert early["model_power_kw"].sum() != undisturbed["samples"].head(len(early))["model_power_kw"].sum()

    plant.fleet_file.write_text("[[ship]]\nid = ")
    plant.wait_until(lambda: worker.logged("keeping the previous fleet"), "the faulty file to be reported")
    plant.send(0.2)
    plant.freeze_while_writing(worker)
    write_fleet(plant.fleet_file, inputs.entries)
    worker.wake()
    plant.wait_until(lambda: len(worker.logged("fleet file loaded")) == 2, "the mended file")
    assert worker.logged("fleet file loaded")[1]["recomputing"] == [changed["id"]]
    plant.assert_ends_as(undisturbed)

    worker.process.terminate()
    pruner = plant.start_worker(retention_days=45)
    plant.wait_until(lambda: len(pruner.logged("pruned raw data")) == len(inputs.ships), "all ships to be pruned")
    cutoffs = pl.DataFrame(pruner.logged("pruned raw data")).select("ship", day=pl.col("kept_since").str.head(10))
    kept = (
        undisturbed["samples"].join(cutoffs, on="ship", maintain_order="left").filter(pl.col("time") >= pl.col("day"))
    )
    assert 45 * 20 * len(inputs.ships) < len(kept) < len(undisturbed["samples"]) / 2
    assert plant.count("readings") < 0.6 * len(inputs.batch.readings)
    assert_same_results(results(plant.database), undisturbed | {"samples": kept.drop("day")})

    # The topic still holds the pruned period. Reading it again must not replace whole blocks by partial ones.
    plant.publish(inputs.messages[100:110])
    plant.wait_until_settled()
    assert plant.count("rejects WHERE cause = 'expired'") == plant.count("rejects") > 0
    assert_frame_equal(results(plant.database)["daily"], undisturbed["daily"], rel_tol=1e-7, abs_tol=1e-7)
