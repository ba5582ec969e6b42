package upgrade

import "strings"

// completeFormat1 is the first upgrade. Programs of format 1 made each table when they first
// needed it, so their databases may have any. IF NOT EXISTS would not do: on PostgreSQL it
// locks a table against writes even if its index is there.
func completeFormat1(db Database) error {
	for _, script := range format1 {
		exists, err := db.HasTable(strings.Fields(script)[2])
		if err != nil {
			return err
		}
		if exists {
			continue
		}
		if err := db.run(script); err != nil {
			return err
		}
	}
	return nil
}

// format1 has a script for each table, which starts with CREATE TABLE and its name.
var format1 = []string{
	`CREATE TABLE satchel_meta (name TEXT NOT NULL PRIMARY KEY, value TEXT NOT NULL)`,
	`CREATE TABLE satchel_tables (name TEXT NOT NULL PRIMARY KEY, owner TEXT NOT NULL, adopted BIGINT NOT NULL)`,
	`CREATE TABLE satchel_migrations (
		owner TEXT NOT NULL, id TEXT NOT NULL, checksum TEXT NOT NULL, at BIGINT NOT NULL, PRIMARY KEY (owner, id))`,
	`CREATE TABLE satchel_schema_changes (
		id {serial}, at BIGINT NOT NULL, source TEXT NOT NULL, email TEXT NOT NULL, backup TEXT NOT NULL, steps TEXT NOT NULL)`,
	`CREATE TABLE satchel_changes (
		id {serial}, seq BIGINT NOT NULL, mark BIGINT NOT NULL, at BIGINT NOT NULL, kind TEXT NOT NULL, topic TEXT NOT NULL,
		body TEXT NOT NULL);
	CREATE INDEX satchel_changes_1 ON satchel_changes (seq, id)`,
	`CREATE TABLE satchel_history (
		id {serial}, table_name TEXT NOT NULL, record TEXT NOT NULL, organization_id TEXT NOT NULL, at BIGINT NOT NULL,
		action TEXT NOT NULL, user_id TEXT NOT NULL, email TEXT NOT NULL, user_organization_id TEXT NOT NULL,
		changes TEXT NOT NULL);
	CREATE INDEX satchel_history_1 ON satchel_history (table_name, record, id);
	CREATE INDEX satchel_history_2 ON satchel_history (table_name, organization_id, id)`,
	`CREATE TABLE satchel_idempotency (
		name TEXT NOT NULL PRIMARY KEY, request TEXT NOT NULL, answer TEXT NOT NULL, expires BIGINT NOT NULL);
	CREATE INDEX satchel_idempotency_1 ON satchel_idempotency (expires)`,
	`CREATE TABLE satchel_files (
		id TEXT NOT NULL PRIMARY KEY, description TEXT NOT NULL, size BIGINT NOT NULL, uploader TEXT NOT NULL,
		expires BIGINT NOT NULL, table_name TEXT NOT NULL, column_name TEXT NOT NULL);
	CREATE INDEX satchel_files_1 ON satchel_files (table_name, column_name, uploader)`,
	`CREATE TABLE satchel_file_chunks (
		file TEXT NOT NULL REFERENCES satchel_files (id) ON DELETE CASCADE, number BIGINT NOT NULL, content {bytes} NOT NULL,
		PRIMARY KEY (file, number))`,
	`CREATE TABLE satchel_organizations (id {text} NOT NULL PRIMARY KEY, name {text} NOT NULL UNIQUE, created_at {time} NOT NULL)`,
	`CREATE TABLE satchel_users (
		id {text} NOT NULL PRIMARY KEY, email {text} NOT NULL UNIQUE, password_hash {text} NOT NULL, verified BOOLEAN NOT NULL,
		pending BOOLEAN NOT NULL, disabled BOOLEAN NOT NULL, created_at {time} NOT NULL)`,
	`CREATE TABLE satchel_memberships (
		user_id {text} NOT NULL REFERENCES satchel_users (id) ON DELETE CASCADE,
		organization_id {text} NOT NULL REFERENCES satchel_organizations (id) ON DELETE CASCADE, role {text} NOT NULL,
		created_at {time} NOT NULL, PRIMARY KEY (user_id, organization_id));
	CREATE INDEX satchel_memberships_by_organization_id ON satchel_memberships (organization_id)`,
	`CREATE TABLE satchel_grants (
		organization_id {text} NOT NULL REFERENCES satchel_organizations (id) ON DELETE CASCADE, role {text} NOT NULL,
		user_id {text} NOT NULL, capability {text} NOT NULL, by_installation BOOLEAN NOT NULL,
		PRIMARY KEY (organization_id, role, user_id, capability))`,
	`CREATE TABLE satchel_keys (
		id {text} NOT NULL PRIMARY KEY, hash {text} NOT NULL UNIQUE, user_id {text} NOT NULL, organization_id {text} NOT NULL,
		name {text} NOT NULL, capabilities {text} NOT NULL, created_at {time} NOT NULL, expires_at {time}, last_used_at {time},
		FOREIGN KEY (user_id, organization_id) REFERENCES satchel_memberships (user_id, organization_id) ON DELETE CASCADE);
	CREATE INDEX satchel_keys_by_user_id ON satchel_keys (user_id)`,
	`CREATE TABLE satchel_sign_ins (
		id {text} NOT NULL PRIMARY KEY, hash {text} NOT NULL UNIQUE, user_id {text} NOT NULL, organization_id {text} NOT NULL,
		data {bytes}, refresh_hash {text} NOT NULL, password_mark {text} NOT NULL, address {text} NOT NULL,
		user_agent {text} NOT NULL, created_at {time} NOT NULL, expires_at {time} NOT NULL);
	CREATE INDEX satchel_sign_ins_by_user_id ON satchel_sign_ins (user_id);
	CREATE INDEX satchel_sign_ins_by_expires_at ON satchel_sign_ins (expires_at)`,
	`CREATE TABLE satchel_preferences (
		user_id {text} NOT NULL, organization_id {text} NOT NULL, topic {text} NOT NULL, name {text} NOT NULL,
		value {text} NOT NULL, PRIMARY KEY (user_id, organization_id, topic, name))`,
	`CREATE TABLE satchel_links (
		id {text} NOT NULL PRIMARY KEY, hash {text} NOT NULL UNIQUE, purpose {text} NOT NULL, email {text} NOT NULL,
		organization_id {text} NOT NULL, role {text} NOT NULL, inviter_id {text} NOT NULL, inviter_organization_id {text} NOT NULL,
		mailed BOOLEAN NOT NULL, expires_at {time} NOT NULL);
	CREATE INDEX satchel_links_by_expires_at ON satchel_links (expires_at)`,
	`CREATE TABLE satchel_attempts (hash {text} NOT NULL PRIMARY KEY, attempts BIGINT NOT NULL, expires_at {time} NOT NULL);
	CREATE INDEX satchel_attempts_by_expires_at ON satchel_attempts (expires_at)`,
	`CREATE TABLE satchel_addons (
		addon {text} NOT NULL PRIMARY KEY, version {text} NOT NULL, manifest {text} NOT NULL, migrations {text} NOT NULL,
		checksum {text} NOT NULL, updated_at {time} NOT NULL)`,
	`CREATE TABLE satchel_addon_installations (
		addon {text} NOT NULL REFERENCES satchel_addons (addon), organization_id {text} NOT NULL, enabled BOOLEAN NOT NULL,
		secret_hash {text} NOT NULL, installed_at {time} NOT NULL, PRIMARY KEY (addon, organization_id))`,
	`CREATE TABLE satchel_webhooks (
		id {text} NOT NULL PRIMARY KEY, url {text} NOT NULL, resources TEXT NOT NULL, paused BOOLEAN NOT NULL,
		problem {text} NOT NULL, email {text} NOT NULL, created_at {time} NOT NULL, organization_id {text} NOT NULL,
		user_id {text} NOT NULL, key_id {text} NOT NULL, after_event {text} NOT NULL)`,
	`CREATE TABLE satchel_webhook_deliveries (
		id {text} NOT NULL PRIMARY KEY, webhook_id {text} NOT NULL, type {text} NOT NULL, payload {text} NOT NULL,
		created_at {time} NOT NULL, state {text} NOT NULL, tries BIGINT NOT NULL, failures BIGINT NOT NULL, tried_at {time},
		outcome {text} NOT NULL, due_at {time} NOT NULL);
	CREATE INDEX satchel_webhook_deliveries_log ON satchel_webhook_deliveries (webhook_id, id);
	CREATE INDEX satchel_webhook_deliveries_due ON satchel_webhook_deliveries (webhook_id, state, due_at, id)`,
}
