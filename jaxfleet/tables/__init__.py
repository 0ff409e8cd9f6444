"""Any table as people save it, into typed columns and back. It knows nothing of fleets."""
