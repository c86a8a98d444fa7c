"""What every stage uses: errors, arrays, validation, and a decoded document."""

from pnt_core.base.entry_points import skip_malformed_entry_points

skip_malformed_entry_points()
