"""These modules derive what engineers report from a field: heat flows, peaks and h."""
