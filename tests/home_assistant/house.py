"""A real Home Assistant with the blueprint, on its own Python: house.py FOLDER PORT PORT

It prints a line of JSON for each notification and state, and calls the service on each line that
it reads. It has no front end. The ports are the broker's and its own, both on loopback.
"""

import asyncio
import json
import sys

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.auth import auth_manager_from_config
from homeassistant.setup import async_setup_component

AUTOMATION = {"path": "notify.yaml", "input": {"phone": "notify.phone", "sounds": ["doorbell"]}}


def tell(*facts):
    print(json.dumps(facts), flush=True)


async def main(folder, broker_port, page_port):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth_manager_from_config(hass, [], [])
    config = {
        "http": {"server_host": ["127.0.0.1"], "server_port": page_port},
        "automation": [{"use_blueprint": AUTOMATION}],
    }

    @core.callback
    def changed(event):
        state = event.data["new_state"]
        tell("state", event.data["entity_id"], state and state.state)

    @core.callback
    def notify(call):
        tell("phone", call.data["message"])

    hass.bus.async_listen("state_changed", changed)
    hass.services.async_register("notify", "phone", notify)
    for domain in ("homeassistant", "http", "mqtt"):
        assert await async_setup_component(hass, domain, config), domain
    if not hass.config_entries.async_entries("mqtt"):
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        broker = {"broker": "127.0.0.1", "port": broker_port}
        await hass.config_entries.flow.async_configure(flow["flow_id"], broker)
    assert await async_setup_component(hass, "automation", config)
    await hass.async_start()
    tell("started")
    while line := await asyncio.to_thread(sys.stdin.readline):
        await hass.services.async_call(*json.loads(line))
    await hass.async_stop()


asyncio.run(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
