package files

import (
	"bufio"
	"bytes"
	"context"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"runtime/debug"

	"golang.org/x/image/draw"
	"golang.org/x/image/webp"

	"github.com/satchel/satchel/crud/internal/memory"
	"github.com/satchel/satchel/internal/fair"
)

// thumbnailSide is the most pixels that a thumbnail has in either direction.
const thumbnailSide = 320

// A decoder reads one format. [image.Decode] would try whichever the program has linked.
type decoder struct {
	config func(io.Reader) (image.Config, error)
	decode func(io.Reader) (image.Image, error)
}

var decoders = map[string]decoder{
	"image/gif": {gif.DecodeConfig, gif.Decode}, "image/jpeg": {jpeg.DecodeConfig, jpeg.Decode},
	"image/png": {png.DecodeConfig, png.Decode}, "image/webp": {webp.DecodeConfig, webp.Decode},
}

// decoding bounds the images that are being decoded at once. One caller gets one of its places.
var decoding = fair.NewPool(2, 0)

// Images says which images get thumbnails, and at whose cost.
type Images struct {
	MaxPixels int64
	Party     fair.Party
	Memory    *memory.Pool
}

// maxBytesPerPixel is what decoding may take for each of [Images.MaxPixels]. A kind of
// image that needs more for a pixel gets a thumbnail only if it has fewer.
const maxBytesPerPixel = 8

// collectBytes is the size of a decoded image past which it is collected at once.
const collectBytes = 64 << 20

// makeThumbnail leaves without one a file that is no sound image, or is too large
// to decode. It fails only if ctx ends, or the wait for memory does.
func (s *Spool) makeThumbnail(ctx context.Context, images Images) error {
	format, ok := decoders[s.Type]
	if !ok {
		return nil
	}
	config, unsound := format.config(bufio.NewReader(s.reader()))
	if unsound != nil || config.Width < 1 || config.Height < 1 || int64(config.Width) > images.MaxPixels/int64(config.Height) {
		return nil //nolint:nilerr // it is a file all the same
	}
	bytes := decodingBytes(s.Type, config, s.reader())
	if bytes/maxBytesPerPixel > images.MaxPixels {
		return nil
	}

	place := decoding.Claim(images.Party)
	if err := place.Wait(ctx, 1); err != nil {
		return err
	}
	defer place.Release()
	return images.Memory.Borrow(ctx, bytes, func() {
		s.decode(format, config)
		// The next image would else take its memory, all at once, before this one's is free.
		if bytes > collectBytes {
			debug.FreeOSMemory()
		}
	})
}

func (s *Spool) decode(format decoder, config image.Config) {
	whole, unsound := format.decode(bufio.NewReader(s.reader()))
	if unsound != nil || whole.Bounds().Empty() {
		return
	}
	orient := orientationOf(s.reader())
	s.Width, s.Height = orient.size(config.Width, config.Height)
	s.thumbnail = encode(orient.apply(shrink(whole)))
}

// shrink samples a large image before it filters, as filtering takes time and
// memory for every pixel.
func shrink(whole image.Image) *image.RGBA {
	const oversampling = 4
	return fit(fit(whole, oversampling*thumbnailSide, draw.ApproxBiLinear), thumbnailSide, draw.CatmullRom)
}

func fit(source image.Image, side int, scaler draw.Scaler) *image.RGBA {
	size := source.Bounds().Size()
	if longest := max(size.X, size.Y); longest > side {
		size = size.Mul(side).Div(longest)
	}
	fitted := image.NewRGBA(image.Rect(0, 0, max(size.X, 1), max(size.Y, 1)))
	scaler.Scale(fitted, fitted.Bounds(), source, source.Bounds(), draw.Src, nil)
	return fitted
}

func encode(thumbnail *image.RGBA) []byte {
	// Neither fails on a small image and a buffer.
	var encoded bytes.Buffer
	if thumbnail.Opaque() {
		_ = jpeg.Encode(&encoded, thumbnail, &jpeg.Options{Quality: 85})
	} else {
		_ = png.Encode(&encoded, thumbnail)
	}
	return encoded.Bytes()
}
