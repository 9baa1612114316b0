from .csv_files import csv_text as csv_text
from .errors import InputError as InputError
from .errors import suggest as suggest
from .in_memory_files import Files as Files
from .in_memory_files import with_files as with_files
from .memory import used_once as used_once
from .text_files import read_bytes as read_bytes
