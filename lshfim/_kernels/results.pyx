"""From columns of itemsets to rules, Python objects, text and Arrow."""

include "results/arrow_stream.pxi"
include "results/number_text.pxi"
include "results/text_lines.pxi"
include "results/fields.pxi"
include "results/line_writing.pxi"
include "results/python_objects.pxi"
include "results/rules.pxi"
