import app

for target in ("/", "/price/1", "/price/2", "/offer"):
    assert app.app.test_client().get(target).status_code == 200
