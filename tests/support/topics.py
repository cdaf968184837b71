"""What Kafka's administrator may do to a test's topics."""

import asyncio

from aiokafka.admin.config_resource import ConfigResource

from fairhull.kafka.client import admin_client, topics
from tests.support.services import wait_until


def administer(settings, work):
    async def run():
        async with admin_client(settings) as admin:
            return await work(admin)

    return asyncio.run(run())


def configure(settings, stream, values):
    """Returns once the broker has taken up the topic's new settings."""
    resources = [ConfigResource("topic", topics(settings)[stream], values)]

    def present():
        (response,) = administer(settings, lambda admin: admin.describe_configs(resources))
        return {e["config_names"]: e["config_value"] for e in response.to_object()["resources"][0]["config_entries"]}

    wait_until(present)
    administer(settings, lambda admin: admin.alter_configs(resources))
    wait_until(lambda: present() == values)
