"""A griffe extension. griffe skips a name that comes from another package, as most of `exdate` does from `consumer`."""

import griffe


class LoadConsumer(griffe.Extension):
    def on_package(self, *, pkg, loader, **_):
        if pkg.name == "exdate":  # by its path, so that both come from the same commit
            loader.load(pkg.filepath.parent.with_name("consumer"))
