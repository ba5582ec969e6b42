package files

import (
	"bytes"
	"encoding/binary"
	"image"
	"io"
)

// An orientation is what must be done to a photo's pixels to stand it upright.
// Cameras store them as the sensor lay, and note that in Exif.
type orientation struct{ flipX, flipY, transpose bool }

// orientations is by the value of the Exif tag.
var orientations = map[uint16]orientation{
	2: {flipX: true}, 3: {flipX: true, flipY: true}, 4: {flipY: true},
	5: {transpose: true}, 6: {flipY: true, transpose: true}, 7: {flipX: true, flipY: true, transpose: true},
	8: {flipX: true, transpose: true},
}

// orientationOf returns that of a JPEG. Anything else is upright.
func orientationOf(file io.Reader) orientation {
	const searched, exifMarker = 128 << 10, 0xE1
	head, _ := io.ReadAll(io.LimitReader(file, searched)) // a part will do
	rest, isJPEG := bytes.CutPrefix(head, []byte{0xFF, 0xD8})
	for isJPEG && len(rest) >= 4 && rest[0] == 0xFF {
		end := min(max(2+int(binary.BigEndian.Uint16(rest[2:])), 4), len(rest))
		if tiff, ok := bytes.CutPrefix(rest[4:end], []byte("Exif\x00\x00")); ok && rest[1] == exifMarker {
			return orientationIn(tiff)
		}
		rest = rest[end:]
	}
	return orientation{}
}

// orientationIn looks in the first directory of Exif's TIFF structure.
func orientationIn(tiff []byte) orientation {
	const headerSize, entrySize, tag = 8, 12, 0x0112
	if len(tiff) < headerSize {
		return orientation{}
	}
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	directory := tiff[min(int64(order.Uint32(tiff[4:])), int64(len(tiff)-2)):]
	entries := directory[2:]
	for n := order.Uint16(directory); n > 0 && len(entries) >= entrySize; n, entries = n-1, entries[entrySize:] {
		if order.Uint16(entries) == tag {
			return orientations[order.Uint16(entries[8:])]
		}
	}
	return orientation{}
}

func (o orientation) size(width, height int) (int, int) {
	if o.transpose {
		return height, width
	}
	return width, height
}

func (o orientation) apply(source *image.RGBA) *image.RGBA {
	size := source.Bounds().Size()
	upright := image.NewRGBA(image.Rectangle{Max: image.Pt(o.size(size.X, size.Y))})
	for y := range size.Y {
		for x := range size.X {
			toX, toY := o.size(mirrored(x, size.X, o.flipX), mirrored(y, size.Y, o.flipY))
			upright.SetRGBA(toX, toY, source.RGBAAt(x, y))
		}
	}
	return upright
}

func mirrored(at, length int, flip bool) int {
	if flip {
		return length - 1 - at
	}
	return at
}
