/** The child's end of an 'ipc' channel. */
export interface IpcChannel {
  /** Its place in `stdio`. */
  readonly descriptor: number;
  readonly serialization: string | undefined;
  /** All that the caller has sent, as a child would receive it. */
  readonly received: readonly unknown[];
  /** False once either side has closed it. */
  readonly isOpen: boolean;
  /** Hears of each message from the caller, and of the close. */
  onChange: (() => void) | undefined;
  /** Hears of an error that the caller is about to get from `send`. */
  onRefusal: ((error: Error) => void) | undefined;
  /** Serializes a message now, or throws as `process.send` would. Returns the function that sends it. */
  prepare(message: unknown): () => void;
  close(): void;
}
