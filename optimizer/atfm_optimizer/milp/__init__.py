"""The paper's model in Pyomo, solved by HiGHS."""
