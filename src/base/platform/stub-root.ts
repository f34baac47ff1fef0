/** The folder of this process's stubs, while there are any. What lies in it is neither a real tool nor a tool's work. */
export const stubRoot: { path: string | undefined } = { path: undefined };
