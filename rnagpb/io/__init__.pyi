from .reactivities import read_reactivities as read_reactivities
from .reading import read_records as read_records
from .writing import write_records as write_records
