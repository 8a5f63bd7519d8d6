from tests.io.layouts import offices, others
from tests.io.layouts.tables import LAYOUTS, index_of

__all__ = ["LAYOUTS", "index_of", "offices", "others"]
