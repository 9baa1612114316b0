from .rule_context import Moment as Moment
from .rule_context import RuleContext as RuleContext
