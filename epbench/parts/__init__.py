"""The kinds of part that a problem may have, one to a file. `epbench.model.part` says what such a file declares.

Every file here is imported, in the order of the alphabet, so a new one needs no other edit.
"""

import importlib
import pkgutil

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
