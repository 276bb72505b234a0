"""Day-ahead and real-time clearing (现货出清): from filings and boundary conditions to awards and nodal prices."""

from rules.clearing.former_paths import install

install()
