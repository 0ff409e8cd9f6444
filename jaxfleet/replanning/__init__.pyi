from ._replan import replanned as replanned
