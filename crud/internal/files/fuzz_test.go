package files

import (
	"bytes"
	"image"
	"image/color"
	"maps"
	"slices"
	"strings"
	"testing"
)

func FuzzAnyFileHasAnOrientationThatExifKnows(f *testing.F) {
	f.Add([]byte("\xff\xd8\xff\xe1\x00\x22Exif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00\x06\x00\x00\x00\x00\x00\x00"))
	f.Add([]byte("\xff\xd8\xff\xe0\x00\x00\xff\xe1\xff\xffExif\x00\x00II*\x00\xff\xff\xff\xff"))
	known := append(slices.Collect(maps.Values(orientations)), orientation{})
	f.Fuzz(func(t *testing.T, content []byte) {
		got := orientationOf(bytes.NewReader(content))
		if !slices.Contains(known, got) || (got != orientation{} && !bytes.Contains(content, []byte("Exif"))) {
			t.Errorf("%q has the orientation %+v", content, got)
		}
	})
}

func FuzzASizeSurvivesItsText(f *testing.F) {
	for _, seed := range []string{"5MiB", "500KB", "2147483647GiB", "-1B"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		size, ok := ParseSize(text)
		if back, _ := ParseSize(strings.ReplaceAll(FormatSize(size), " ", "")); ok && (size <= 0 || back != size) {
			t.Errorf("%q is %d bytes, and written as %q", text, size, FormatSize(size))
		}
	})
}

func FuzzAnyJPEGHasABoundedCostForEachPixel(f *testing.F) {
	f.Add([]byte("\xff\xd8\xff\xff\xc2\x00\x11\x08\x00\x01\x00\x01\x03\x01\x22\x00\x02\x11\x01\x03\x11\x01"))
	f.Add([]byte("\xff\xd8\xff\xe0\x00\x00\xff\xc0\x00\x02"))
	f.Fuzz(func(t *testing.T, content []byte) {
		got := decodingBytes("image/jpeg", image.Config{Width: 1, Height: 1}, bytes.NewReader(content))
		if got < 0 || got > int64(24+2*len(content)) {
			t.Errorf("%q takes %d bytes for a pixel", content, got)
		}
	})
}

func TestDecodingCostsWhatAnImagesKindNeeds(t *testing.T) {
	jpeg := func(marker, sampling string) string {
		return "\xff\xd8\xff\xe0\x00\x04ab\xff" + marker + "\x00\x11\x08\x00\x0a\x00\x0a\x03\x01" + sampling + "\x00\x02\x11\x01\x03\x11\x01"
	}
	for name, test := range map[string]struct {
		kind, content string
		colours       color.Model
		want          int64
	}{
		"a camera's photo":     {"image/jpeg", jpeg("\xc0", "\x22"), nil, 150},
		"progressive":          {"image/jpeg", jpeg("\xc2", "\x22"), nil, 750},
		"with all its colours": {"image/jpeg", jpeg("\xc2", "\x11"), nil, 1500},
		"a screenshot":         {"image/png", strings.Repeat("\x00", 29), color.NRGBAModel, 400},
		"deep and interlaced":  {"image/png", strings.Repeat("\x00", 28) + "\x01", color.NRGBA64Model, 1600},
		"a GIF":                {"image/gif", "", color.Palette{}, 100},
	} {
		if got := decodingBytes(test.kind, image.Config{Width: 10, Height: 10, ColorModel: test.colours}, strings.NewReader(test.content)); got != test.want {
			t.Errorf("%s of 100 pixels takes %d bytes, want %d", name, got, test.want)
		}
	}
}
