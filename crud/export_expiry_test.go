package crud

import "context"

// Expire does at once what the background work does every hour.
func Expire(ctx context.Context, db *DB) error {
	for _, task := range db.expiry() {
		if err := task.Run(ctx); err != nil {
			return err
		}
	}
	return nil
}
