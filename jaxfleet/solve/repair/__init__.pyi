from ._loop import RepairLoop as RepairLoop, Tries as Tries
