/** Git's own limit, with the line's LF. */
export const MAX_LINE_BYTES = 65_535;
export const MAX_REQUEST_BYTES = 1024 * 1024;
/** For a store and for an imported file. */
export const MAX_FILE_BYTES = 64 * 1024 * 1024;
