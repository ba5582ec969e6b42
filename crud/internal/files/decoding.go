package files

import (
	"bufio"
	"encoding/binary"
	"image"
	"image/color"
	"io"
)

// decodingBytes returns about how much memory it takes to decode an image.
func decodingBytes(mediaType string, config image.Config, file io.Reader) int64 {
	pixels := float64(config.Width) * float64(config.Height)
	perPixel := bytesPerPixel(config.ColorModel)
	switch mediaType {
	case "image/jpeg":
		perPixel = jpegBytesPerPixel(bufio.NewReader(file))
	case "image/png":
		if isInterlacedPNG(file) {
			perPixel *= 2 // each pass is an image of its own
		}
	case "image/webp":
		perPixel = 6
	}
	return int64(pixels * perPixel)
}

func bytesPerPixel(model color.Model) float64 {
	if _, paletted := model.(color.Palette); paletted {
		return 1
	}
	// A grey PNG with a transparent colour is decoded as a coloured one.
	if model == color.RGBA64Model || model == color.NRGBA64Model || model == color.Gray16Model {
		return 8
	}
	return 4
}

func isInterlacedPNG(file io.Reader) bool {
	var header [29]byte // it ends with the method of interlacing
	_, err := io.ReadFull(file, header[:])
	return err == nil && header[len(header)-1] != 0
}

// jpegBytesPerPixel reads the header of a JPEG's frame. If it finds none, it takes the worst.
func jpegBytesPerPixel(file *bufio.Reader) float64 {
	const (
		baseline, extended, progressive = 0xC0, 0xC1, 0xC2
		// A progressive file's samples are each held as a coefficient too, until its end.
		withCoefficient = 5
		worst           = 4*withCoefficient + 4
	)
	if _, err := file.Discard(2); err != nil {
		return worst
	}
	for {
		skipFill(file)
		var head [4]byte
		if _, err := io.ReadFull(file, head[:]); err != nil || head[0] != 0xFF {
			return worst
		}
		segment := make([]byte, max(binary.BigEndian.Uint16(head[2:]), 2)-2)
		if _, err := io.ReadFull(file, segment); err != nil {
			return worst
		}
		switch head[1] {
		case baseline, extended:
			return samplesPerPixel(segment)
		case progressive:
			return withCoefficient * samplesPerPixel(segment)
		}
	}
}

// skipFill skips the bytes with which a JPEG may be padded before a marker.
func skipFill(file *bufio.Reader) {
	for {
		if next, _ := file.Peek(2); string(next) != "\xff\xff" {
			return
		}
		_, _ = file.Discard(1) // it has been seen
	}
}

// samplesPerPixel reads a frame's components, each of which may have fewer samples than there are pixels.
func samplesPerPixel(frame []byte) float64 {
	const firstSampling, perComponent = 7, 3
	samples, most := 0, 1
	for at := firstSampling; at < len(frame); at += perComponent {
		count := int(frame[at]>>4) * int(frame[at]&0xF)
		samples += count
		most = max(most, count)
	}
	return float64(samples) / float64(most)
}
