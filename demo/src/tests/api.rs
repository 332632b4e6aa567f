//! The JSON API: the scripts of its faults, and the fixed API under edge-case values.

use reqwest::Method;
use serde_json::{Value, json};

use super::person::{Person, TestShop};
use crate::Mode;

const REGISTRIES: &str = "/api/registries";
const REGISTRY: &str = "/api/registries/1";
const GIFTS: &str = "/api/registries/1/gifts";

/// Acts out the fault with this sign, and tells whether it is one of the API's.
pub async fn act(sign: &str, person: &mut Person) -> bool {
    let create = (Method::POST, REGISTRIES, json!({"name": "New flat", "occasion": "housewarming"}));
    let add = |quantity: i64| (Method::POST, GIFTS, json!({"productId": 3, "quantity": quantity}));
    let bare = |method, url| (method, url, Value::Null);
    let calls = match sign {
        "saving_in_percent" => {
            vec![(Method::POST, "/api/quotes", json!({"productId": 3, "quantity": 1, "discount": 100}))]
        }
        "read_occasion" => vec![(Method::POST, REGISTRIES, json!({"name": "Tea", "occasion": "tuesday"}))],
        "insert_registry" => vec![create.clone(), create],
        "show_registry" => {
            vec![create, (Method::PATCH, REGISTRY, json!({"note": "Soon"})), bare(Method::GET, REGISTRY)]
        }
        "list_gifts" => vec![create, add(1), bare(Method::DELETE, REGISTRY), bare(Method::GET, GIFTS)],
        "Product.cents" => vec![bare(Method::GET, "/api/products/3")],
        "/gifts/" => vec![create, add(1), bare(Method::DELETE, "/api/registries/1/gifts/1")],
        "NewGift.quantity" => vec![create, add(0)],
        _ => return false,
    };
    for (method, url, body) in calls {
        person.call(method, url, &body).await;
    }
    true
}

#[tokio::test]
async fn the_fixed_api_gives_only_documented_statuses_and_takes_no_value_of_a_wrong_type() {
    let shop = TestShop::start(Mode::Mended).await;
    let mut person = Person::new(&shop);
    let document = person.open("/openapi.json").await.page.json();
    let wrong = [json!([]), json!({}), json!(true), json!(-1), json!(1.5), json!("x".repeat(300))];
    let mut operations = 0;
    for (path, item) in document["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap().iter().filter(|(key, _)| *key != "parameters") {
            operations += 1;
            let method: Method = method.to_uppercase().parse().unwrap();
            let registry = json!({"name": format!("Party {operations}"), "occasion": "birthday"});
            let id = person.call(Method::POST, REGISTRIES, &registry).await.page.json()["id"].to_string();
            let gifts = format!("{REGISTRIES}/{id}/gifts");
            let body = json!({"name": "Tea", "occasion": "wedding", "productId": 3, "quantity": 2});
            let gift = person.call(Method::POST, &gifts, &body).await.page.json()["id"].to_string();
            let url = format!("/api{path}").replace("{giftId}", &gift).replace("{productId}", "3");

            let mut calls = vec![(url.replace("{registryId}", &id), body.clone(), true)];
            if path.contains("{registryId}") {
                calls.extend(["0", "x"].map(|id| (url.replace("{registryId}", id), body.clone(), false)));
            }
            let schema = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].as_str();
            let properties = schema.and_then(|it| document.pointer(&it[1..])?["properties"].as_object());
            for (name, _) in properties.into_iter().flatten().filter(|(_, it)| it["readOnly"] != true) {
                for value in &wrong {
                    let mut body = body.clone();
                    body[name] = value.clone();
                    calls.push((calls[0].0.clone(), body, false));
                }
            }
            for (url, body, is_valid) in calls {
                let status = person.call(method.clone(), &url, &body).await.page.status;
                assert!(operation["responses"][status.to_string()].is_object(), "{method} {url}: {status}");
                assert_eq!(status < 300, is_valid, "{method} {url} {body}: {status}");
            }
        }
    }
    assert_eq!((operations, shop.take_log().as_str()), (12, ""));
}
