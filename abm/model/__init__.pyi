from .checkpoints.loading import load_model as load_model
from .epidemic_model import Contact as Contact
from .epidemic_model import EpidemicModel as EpidemicModel
