//! The list of services, engraving, and customers' photos.

use encoding_rs::WINDOWS_1252;

use crate::crash::crash;
use crate::form::{Field, Form, Kind};
use crate::html::links;
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

pub fn routes() -> Routes {
    Routes::new()
        .route("/services", get(list_services))
        .route("/engraving", get(show_engraving_form).merge(post(preview_engraving)))
        .route("/photos", get(show_photo_form).merge(post(receive_photo)))
}

fn list_services(_: &mut Visit) -> Reply {
    let services = links([
        ("/delivery", "When will it come?"),
        ("/postage", "Postage"),
        ("/tracking", "Where is my parcel?"),
        ("/engraving", "Engraving"),
        ("/labels", "Jar labels"),
        ("/repairs", "Repairs"),
        ("/guides", "Care guides"),
        ("/tea-box", "Tea box"),
        ("/workshops", "Workshops"),
        ("/tours", "Tours"),
        ("/market-stall", "Our market stall"),
        ("/studio", "Card studio"),
        ("/photos", "Send us a photo"),
        ("/contact", "Write to us"),
        ("/callback", "We call you"),
        ("/preferences", "Preferences"),
    ]);
    Reply::page("Services", services)
}

fn engraving_form() -> Form {
    Form::post("/engraving", "Preview", [Field::new("inscription", "Inscription", Kind::Text(80))])
}

fn show_engraving_form(visit: &mut Visit) -> Reply {
    engraving_form().page(visit, "Engraving", "We engrave brass and glass, in any language.")
}

fn preview_engraving(visit: &mut Visit) -> Outcome {
    let form = engraving_form().read(visit).accept(visit)?;
    let typed = form.text("inscription");
    let shown = if visit.is_faulty() {
        WINDOWS_1252.decode_without_bom_handling(typed.as_bytes()).0
    } else {
        typed.into()
    };
    Ok(Reply::message("Your inscription", &shown))
}

fn photo_form() -> Form {
    let fields = [
        Field::new("photo", "Photo", Kind::Image),
        Field::new("caption", "Caption", Kind::Text(80)).optional(),
    ];
    Form::post("/photos", "Send the photo", fields)
}

fn show_photo_form(visit: &mut Visit) -> Reply {
    photo_form().page(visit, "Send us a photo", "Show us our things in your home.")
}

fn receive_photo(visit: &mut Visit) -> Outcome {
    let mut form = photo_form().read(visit);
    if visit.posted.upload.as_ref().is_some_and(|upload| upload.size == 0) {
        if visit.is_faulty() {
            crash!("range end index 8 out of range for slice of length 0");
        }
        form.reject("photo", "The file must not be empty.");
    }
    form.accept(visit)?;
    Ok(Reply::message("Thank you", "Your photo has reached us."))
}
