"""Stage two with people: who does which job, and when. Knows only numbers."""
