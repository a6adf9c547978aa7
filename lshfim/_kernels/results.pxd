include "results/number_text.pxd"
include "results/text_lines.pxd"
