"""What `service` needs of sweeps besides its public names, with no promise to users.

Before adding a name, ask whether it should be public, or whether the work that wants it belongs in sweeps.
Each name loads when it is first used, so that a command imports only what it needs.
"""

from typing import TYPE_CHECKING

from ._lazy import on_first_use

if TYPE_CHECKING:
    from ._designs.typical import describe_typical
    from ._drawing.style import colour_scales
    from ._editor import describe_clashes, describe_layouts, describe_partner
    from ._errors import DamageError, Stopped, WriteError, first_line, refusal, warn_of
    from ._estimate import estimate_plan
    from ._export.files import exported
    from ._export.query import Exported, GeometryQuery, format_of
    from ._job import CheckedJob, load_job
    from ._plan.plan import Plan
    from ._registry import spec_types
    from ._reports import endpoints, figure_as, figure_names, report_of, summary_of
    from ._reuse.copying import Reused, reuse
    from ._reuse.settings import other_settings
    from ._reuse.source import Source
    from ._run import run_job
    from ._running.cluster import Cluster
    from ._running.runner import finish
    from ._spec.families import describe_families
    from ._spec.fields import Section, Whole
    from ._spec.python_data import plain_data
    from ._spec.validation import InputError, problem_of, validated
    from ._store.archive import zipped
    from ._store.damage import Inspector, checked_file, described, refuse_damage
    from ._store.group import discard_unreadable_root, is_laid_out, laid_out_root, read_root
    from ._store.ownership import locked
    from ._store.results import Results, read_results
    from ._store.s3 import S3Storage
    from ._store.storage import FolderStorage, Storage
    from ._store.writer import Writer
    from ._units import in_bytes, in_time
    from ._version import VERSION
    from ._views.design import DesignsQuery, describe_design, list_designs
    from ._views.endpoint import Endpoint
    from ._views.queries import AnyCase
else:
    __getattr__ = on_first_use(__name__)
