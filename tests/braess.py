"""Braess's network as TNTP files, with the odd spacing that real ones have."""

NET = """<NUMBER OF ZONES> 2
<NUMBER OF LINKS> 5\t\t
<ORIGINAL HEADER>~ Init node Term node
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\t;
\t1\t3\t1\t100\t1e-8\t1e9\t1\t0\t0\t1\t;
 \t1   \t4 \t1 \t 100\t50\t0.02\t1\t\t0\t1\t;
3 2 1 100 50 0.02 1;
\t3\t4\t1\t100\t10\t0.1\t1\t0\t30\t1\t;
\t4\t2\t1\t100\t1e-8\t1e9\t1\t0\t0\t1;
"""
TRIPS = "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 6\n~ a note\nOrigin \t1\n 1 :  0.0;  2\t:\t6.0;\n"
