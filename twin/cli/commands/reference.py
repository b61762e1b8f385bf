"""`reference`."""

import sys

from twin.cli.app import Plugins, app, example, load_plugins


@app.command(epilog=example("twin reference --plugin my_plugins.py > reference.md"))
def reference(plugin: Plugins = None) -> None:
    """Print the reference of all keys and plugins, in Markdown."""
    from twin.scenario.reference_page import reference_manual

    load_plugins(plugin)
    sys.stdout.flush()
    sys.stdout.buffer.write(reference_manual().encode())
