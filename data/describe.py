from .stock import regional as regional
from .stock import sources as sources
from .stock import yearly as yearly
