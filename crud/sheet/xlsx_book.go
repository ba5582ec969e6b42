package sheet

import (
	"archive/zip"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/internal/i18n"
)

// Real workbooks pack up to about 30 to 1, and deflate can reach 1,000.
const (
	maxPackingRatio = 100
	packingSlack    = 32 << 20
)

// The bounds on the archive's directory, and on the parts that are decoded whole.
const (
	maxDirectoryBytes = 2 << 20
	maxIndexBytes     = 4 << 20
	maxStylesBytes    = 16 << 20
)

// A workbook is an XLSX file that is being read. Its sheets are read as streams,
// and its shared strings are kept on disk.
type workbook struct {
	ctx   context.Context
	parts map[string]*zip.File
	// rowBytes bounds a row, and unpacked the text of all the cells.
	rowBytes, unpacked int64

	sheets   []worksheet
	from1904 bool
	// asksToBeComputed is set if the results of formulas are not to be relied on.
	asksToBeComputed bool
	styles           []numberFormat
	// shared has the shared strings one after another, and sharedEnds where each ends.
	shared, sharedEnds spool.Spool
}

type worksheet struct {
	name, part string
	hidden     bool
}

func (f *File) readWorkbook(ctx context.Context, content *io.SectionReader) error {
	unpacked := min(f.expect.UnpackedBytes, maxPackingRatio*content.Size()+packingSlack)
	b := &workbook{ctx: ctx, rowBytes: f.expect.RowBytes, unpacked: unpacked}
	defer b.shared.Close()
	defer b.sharedEnds.Close()
	if err := b.unzip(content); err != nil {
		return err
	}
	if err := b.readIndex(); err != nil {
		return err
	}
	f.from1904 = b.from1904
	chosen, err := f.chooseSheet(b)
	if err != nil {
		return err
	}
	return f.readSheet(b, chosen.part)
}

func (f *File) readSheet(b *workbook, name string) error {
	merged, err := b.readMerges(name)
	if err != nil {
		return err
	}
	r := &sheetReader{workbook: b, merges: merged}
	err = b.withPart(name, b.rowBytes, func(part *xmlPart) error {
		r.part = part
		return f.readTable(b.ctx, r.next)
	})
	if err != nil {
		return err
	}
	f.uncomputed = !r.computed
	f.noteColumns("sheet.hidden_columns", r.hiddenColumns[:])
	f.noteColumns("sheet.percentages", r.percentages[:])
	return nil
}

// unzip goes by the sizes that the archive declares, as archive/zip reads no more than those.
func (b *workbook) unzip(content *io.SectionReader) error {
	directory := &directoryLimiter{ReaderAt: content, left: maxDirectoryBytes}
	archive, err := zip.NewReader(directory, content.Size())
	if err != nil {
		return damaged(err)
	}
	directory.lifted = true
	b.parts = map[string]*zip.File{}
	left := uint64(b.unpacked)
	for _, file := range archive.File {
		if file.UncompressedSize64 > left {
			return b.tooLarge()
		}
		left -= file.UncompressedSize64
		b.parts[strings.ToLower(strings.ReplaceAll(file.Name, `\`, "/"))] = file
	}
	return nil
}

func (b *workbook) tooLarge() *Error {
	return newError("sheet.workbook_too_large", i18n.Text("limit", fmt.Sprint(b.unpacked))).overLimit()
}

// A directoryLimiter keeps archive/zip from making a list of millions of files.
type directoryLimiter struct {
	io.ReaderAt
	left   int
	lifted bool
}

func (r *directoryLimiter) ReadAt(p []byte, offset int64) (int, error) {
	if !r.lifted {
		r.left -= len(p)
		if r.left < 0 {
			return 0, newError("sheet.too_many_parts").overLimit()
		}
	}
	return r.ReaderAt.ReadAt(p, offset)
}

// damaged describes an error of the zip or the XML reader.
func damaged(err error) error {
	if fault, ok := errors.AsType[*Error](err); ok {
		return fault
	}
	return newError("sheet.damaged", i18n.Nested("detail", messageOf(err)))
}

// linksOf returns the parts that a part refers to, by the link's id and by its type's last word.
func (b *workbook) linksOf(name string) (map[string]string, error) {
	var index struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	folder, file := path.Split(name)
	err := b.decodePart(folder+"_rels/"+file+".rels", maxIndexBytes, &index)
	links := map[string]string{}
	for _, link := range index.Links {
		target, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			target = path.Join(folder, target)
		}
		links[link.ID], links["/"+path.Base(link.Type)] = target, target
	}
	return links, err
}

func (b *workbook) readIndex() error {
	root, err := b.linksOf("")
	if err != nil {
		return err
	}
	var index struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad string `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	if err := b.decodePart(root["/officeDocument"], maxIndexBytes, &index); err != nil {
		return err
	}
	links, err := b.linksOf(root["/officeDocument"])
	if err != nil {
		return err
	}
	b.from1904, b.asksToBeComputed = index.Properties.From1904, isTrue(index.Calculation.OnLoad)
	for _, s := range index.Sheets {
		// Sheets that shared a part would have it unpacked again and again.
		if !slices.ContainsFunc(b.sheets, func(other worksheet) bool { return strings.EqualFold(other.part, links[s.ID]) }) {
			b.sheets = append(b.sheets, worksheet{name: s.Name, part: links[s.ID], hidden: s.State != "" && s.State != "visible"})
		}
	}
	if err := b.readStyles(links["/styles"]); err != nil {
		return err
	}
	return b.readShared(links["/sharedStrings"])
}

// chooseSheet returns the sheet that the options name. Failing that it is the only
// one that shows anything, or the only one whose header has mostly known names.
func (f *File) chooseSheet(b *workbook) (worksheet, error) {
	var shown, fitting []worksheet
	var names []string
	for _, s := range b.sheets {
		if f.options.Sheet != "" && strings.EqualFold(s.name, f.options.Sheet) {
			return s, nil
		}
		if s.hidden {
			continue
		}
		var head []line
		err := b.withPart(s.part, b.rowBytes, func(part *xmlPart) (err error) {
			r := &sheetReader{workbook: b, part: part}
			head, err = lineSource(r.next).head(0)
			return err
		})
		if err != nil {
			return s, err
		}
		if len(head) == 0 {
			continue
		}
		shown = append(shown, s)
		names = append(names, fmt.Sprintf("%.40q", s.name))
		if at, known := findHeader(head, f.expect.Known); 2*known > filled(head[at].Row) {
			fitting = append(fitting, s)
		}
	}
	switch {
	case len(shown) == 0:
		return worksheet{}, newError("sheet.empty_workbook")
	case f.options.Sheet == "" && len(shown) == 1:
		return shown[0], nil
	case f.options.Sheet == "" && len(fitting) == 1:
		f.note("sheet.sheet_chosen", i18n.Text("sheet", fmt.Sprintf("%.40q", fitting[0].name)))
		return fitting[0], nil
	}
	listed := fmt.Sprintf("%.400s", strings.Join(names, ", "))
	return worksheet{}, newError("sheet.choose_sheet", i18n.Text("sheets", listed)).fixedBy(optionSheet)
}

// An xmlPart is one file of a workbook, of which only so many bytes can be read at a time.
type xmlPart struct {
	*xml.Decoder
	*rowLimiter
}

// has reports whether the workbook has a part. Some programs refer to parts that they had no need to write.
func (b *workbook) has(name string) bool { return b.parts[strings.ToLower(name)] != nil }

func (b *workbook) withPart(name string, limit int64, use func(*xmlPart) error) error {
	file := b.parts[strings.ToLower(name)]
	if file == nil {
		return damaged(new(i18n.New("sheet.missing_part", i18n.Text("part", quote(name)))))
	}
	content, err := file.Open()
	if err != nil {
		return damaged(err)
	}
	// A part is in UTF-8, or in UTF-16 with a byte-order mark.
	input := limitRows(transform.NewReader(content, unicode.BOMOverride(transform.Nop)), limit)
	decoder := xml.NewDecoder(input)
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	return errors.Join(use(&xmlPart{decoder, input}), content.Close())
}

func (b *workbook) decodePart(name string, limit int64, into any) error {
	return b.withPart(name, limit, func(part *xmlPart) error {
		err := part.Decode(into)
		if part.left < 0 {
			return newError("sheet.part_too_large", i18n.Text("part", quote(name)), i18n.Text("limit", fmt.Sprint(limit))).overLimit()
		}
		if err != nil {
			return damaged(err)
		}
		return nil
	})
}
