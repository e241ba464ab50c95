import { quoteText } from '../sql/quote.js';
import { omitPosts } from './omit.js';
import type { Tables } from './tables.js';

/** Where form plugins keep what visitors have sent. The forms themselves are elsewhere. */
const ENTRY_TABLES = {
  'Gravity Forms':
    'gf_entry gf_entry_meta gf_entry_notes gf_draft_submissions gf_form_view rg_lead rg_lead_detail rg_lead_detail_long rg_lead_meta rg_lead_notes rg_incomplete_submissions',
  WPForms: 'wpforms_entries wpforms_entry_meta wpforms_entry_fields wpforms_payments wpforms_payment_meta',
  Formidable: 'frm_items frm_item_metas',
  'Fluent Forms':
    'fluentform_submissions fluentform_submission_meta fluentform_entry_details fluentform_draft_submissions fluentform_form_analytics',
  Forminator: 'frmt_form_entry frmt_form_entry_meta',
  'Contact Form 7': 'db7_forms cf7_vdata cf7_vdata_entry vxcf_leads vxcf_leads_detail vxcf_leads_notes',
  Elementor: 'e_submissions e_submissions_values e_submissions_actions_log',
  'Everest Forms': 'evf_entries evf_entrymeta',
  'Caldera Forms': 'cf_form_entries cf_form_entry_values cf_form_entry_meta',
  'WS Form': 'wsf_submit wsf_submit_meta',
};

/** Of Flamingo, Jetpack, Ninja Forms and MetForm. */
const ENTRY_TYPES = [
  'flamingo_inbound',
  'flamingo_contact',
  'flamingo_outbound',
  'feedback',
  'nf_sub',
  'metform-entry',
];

export function emptyForms(tables: Tables): void {
  for (const role of Object.values(ENTRY_TABLES).flatMap((roles) => roles.split(' ')))
    for (const table of tables.list(role)) table.omit();
  omitPosts(tables, `post_type IN (${ENTRY_TYPES.map(quoteText).join()})`);
}
