from ..disk import first_line as first_line
from ..disk import try_writing as try_writing
from ..disk import user_path as user_path
from ..disk import write_bytes as write_bytes
from ..disk import write_text as write_text
