"""Tables of states as they are really recorded. Start at `inference`.

A unit's local field is its couplings' part plus a *background*: whatever else moves it, such as a
subject's baseline or a slow drift. A background that is ignored makes units predict each other,
and so makes false edges. Here it is fitted jointly with the couplings.
"""
