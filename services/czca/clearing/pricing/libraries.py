"""PIQP and its matrices. Import this late, since many auctions have no block that loses money."""

import sys

from pyomo.common.dependencies import DeferredImportCallbackFinder

# Pyomo's hook would answer the import of scipy by loading most of it, which takes five times as long.
_finders = sys.meta_path
sys.meta_path = [finder for finder in _finders if not isinstance(finder, DeferredImportCallbackFinder)]
try:
    import piqp as piqp
    from scipy import sparse as sparse
finally:
    sys.meta_path = _finders
