export const MEBIBYTE = 1024 * 1024;
export const MAX_INDEX_BYTES = 64 * MEBIBYTE;
/** For one piece of compressed content. Anything larger is stored as it is. */
export const MAX_INFLATED_BYTES = 8192 * MEBIBYTE;
/** GitHub refuses a push that holds a larger file. */
export const LARGEST_HOSTED_FILE = 100 * MEBIBYTE;
export const MAX_NESTING = 64;
export const MAX_KEPT_INPUT_BYTES = 64 * MEBIBYTE;
/** The longest value that a pattern is sure to find across the edge of a block. */
export const LONGEST_VALUE = 16 * 1024;
export const MAX_CAPTURED = { bytes: 1024 * MEBIBYTE, paths: 100_000 };
/**
 * How many input files of one call are followed, and the largest whose content is. A folder of the project may have
 * more, since those that git tracks need only a plain hash.
 */
export const MAX_FOLLOWED = { paths: 2000, inProjectFolder: 25_000, fileBytes: 256 * MEBIBYTE };

/** More than the pipes between a command and us can hold. */
export const BACKLOG_BYTES = 2 * MEBIBYTE;

export function inMebibytes(bytes: number): string {
  return `${Math.round(bytes / MEBIBYTE)} MiB`;
}

/** After the exit, pipes that stay open this long are held by a process that the command left behind. */
export const LEFT_BEHIND_MILLISECONDS = 200;
