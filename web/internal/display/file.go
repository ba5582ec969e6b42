package display

import "github.com/satchel/satchel/crud"

// ThumbnailParam makes the URL of a file that of its thumbnail.
const ThumbnailParam = "thumbnail"

func (l Locale) file(f crud.File) Value {
	detail := Size(f.Size).In(l.Language) + " · " + Printable(f.Type)
	return Value{Text: Printable(f.Name), Style: File, Detail: detail, hasThumbnail: f.HasThumbnail()}
}

// At returns a [File] whose content is at a URL that has a query. Other values stay as they are.
func (v Value) At(url string) Value {
	if v.Style != File || url == "" {
		return v
	}
	v.URL = url
	if v.hasThumbnail {
		v.ImageURL = url + "&" + ThumbnailParam
	}
	return v
}
