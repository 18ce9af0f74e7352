"""Cross-zonal capacity allocation for balancing capacity.

The names in `__init__.pyi` are the Python API (docs/reference/python.md). Everything below them may change.

    case = czca.read_case("my-case")
    czca.write_result(czca.clear(case), "my-result")
"""

import lazy_loader

# Each name is loaded on first use, so that `czca --help` waits for no solver and no Kafka client.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
