from .checkpoints.loading import load_model as load_model
from .epidemic_model import Contact as Contact
from .epidemic_model import EpidemicModel as EpidemicModel
from .inspection import ModelInspector as ModelInspector
from .inspection import limit_events as limit_events
from .inspection import update_last_row as update_last_row
