from .alignments import read_alignments as read_alignments
from .reactivities import read_profiles as read_profiles
from .reactivities import read_reactivities as read_reactivities
from .reading import read_records as read_records
from .writing import write_records as write_records
