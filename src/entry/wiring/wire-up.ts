import { listenForNotices } from '../../base/model/errors.js';
import { finishLoading } from '../../base/platform/on-demand.js';
import { sendNotice } from '../../suite/channel/update-channel.js';

/** Each entry point calls this, once its imports have run. */
export function wireUp(): void {
  listenForNotices(sendNotice);
  finishLoading();
}
