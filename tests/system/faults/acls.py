"""Kafka's access rules, taken from the manual."""

import asyncio
import re

from aiokafka.protocol.admin import CreateAclsRequest

from fairhull.kafka.client import admin_client
from fairhull.settings import load_settings
from tests.support.paths import ROOT

AUTHORIZER = {
    "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
    "super.users": "User:ANONYMOUS",  # the brokers themselves, and a test on the listener INTERNAL
}
# The codes of Kafka's protocol.
RESOURCES = {"Topic": 2, "Group": 3}
PATTERNS = {"literal": 3, "prefixed": 4}
OPERATIONS = {"Read": 3, "Write": 4, "Create": 5, "Describe": 8, "DescribeConfigs": 10}
ALLOW = 3


def documented(who, prefix="fairhull"):
    """The rows of the manual's table whose first cell starts so, as (resource, name, pattern, operation)."""
    manual = (ROOT / "docs/running/deploy.md").read_text()
    rows = re.findall(rf"^\| {who}[^|]*\| (Topic|Group) `fairhull(\.?)`, (\w+) \| ([\w, ]+) \|", manual, re.MULTILINE)
    assert rows
    return [
        (resource, prefix + dot, pattern, operation)
        for resource, dot, pattern, operations in rows
        for operation in operations.split(", ")
    ]


def allow(address, user, rules):
    async def create():
        async with admin_client(load_settings(kafka=address)) as admin:
            for resource, name, pattern, operation in rules:
                codes = RESOURCES[resource], name, PATTERNS[pattern], f"User:{user}", "*", OPERATIONS[operation], ALLOW
                response = await admin._send_request(CreateAclsRequest(*codes))
                assert [code for code, _ in response.creation_responses] == [0]

    asyncio.run(create())
