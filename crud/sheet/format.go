package sheet

import "cmp"

// Format returns the kind of file that was read. NDJSON counts as [JSON], and
// delimited text as [CSV] unless the options have named it [TSV].
func (f *File) Format() Format { return cmp.Or(f.options.Format, CSV) }
