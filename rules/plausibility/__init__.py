"""Values that the reader takes but that are probably slips. No regulation sets these tests, and none changes a bill."""
