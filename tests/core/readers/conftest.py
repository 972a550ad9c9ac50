import sys
from pathlib import Path

# For reader_samples.py and reader_fuzzing.py, which also run without pytest.
sys.path.insert(0, str(Path(__file__).parent))
