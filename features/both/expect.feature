@expect @cause:lost-feature
Feature: What the target file expects
  Each case runs if `[expect]` says so, whatever the filters. It fails where other cases would be skipped.

  @expects:has-logout
  Scenario: Has logout
    Without it every case on logout is skipped.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Then the session has ended

  @sp @expects:has-encryption
  Scenario: Has encryption
    Without it every case on encrypted assertions is skipped.
    Then the SP takes an encrypted assertion

  @idp @expects:has-encryption
  Scenario: Has encryption
    Without it the browser can read the assertion, and every case on encrypting is skipped.
    Given the response to a plain login
    And the assertion is encrypted
    Then the IdP sends an assertion

  @sp @expects:has-artifact
  Scenario: Has artifact
    Without it every case on artifacts is skipped.
    Then an artifact logs the user in

  @idp @expects:has-artifact
  Scenario: Has artifact
    Without it every case on artifacts and on SOAP is skipped.
    Given an artifact from the IdP
    Then the artifact can be resolved

  @sp @expects:has-ecp
  Scenario: Has ECP
    Without it every case on ECP is skipped.
    Given the SP's request to an ECP client
    When the IdP signs and sends the response
    Then the user is logged in

  @idp @expects:has-ecp
  Scenario: Has ECP
    Without it every case on ECP is skipped.
    Then an ECP client gets an assertion with HTTP Basic

  @sp @expects:has-unsolicited
  Scenario: Has unsolicited
    Without it no user gets in from the IdP's portal.
    Given an unsolicited response
    When the IdP signs and sends the response
    Then the user is logged in

  @idp @expects:has-unsolicited
  Scenario: Has unsolicited
    Without it no user gets in from the IdP's portal.
    Given a login started at the IdP
    Then the IdP sends an assertion

  @idp @expects:has-signed-response
  Scenario: Has signed Response
    SPs that demand a signature on the Response refuse any other.
    Given the response to a plain login
    Then "Response/Signature" is present

  @idp @expects:has-second-sp
  Scenario: Has second SP
    Without it the cases on signed requests and on two SPs are skipped.
    Given a request from the second SP
    When the user logs in with the request
    Then the IdP sends an assertion

  @idp @expects:context
  Scenario: Reports context
    SPs that demand this class refuse any other.
    Fix: Report the class again, or change `expect.context`.
    Given the response to a plain login
    Then "AuthnContextClassRef" is "{expected context}"

  @sp @cause:lost-demand @expects:demands-signed-response
  Scenario: Demands signed Response
    Only that signature covers Destination, the status and an assertion's ciphertext.
    Given a login started at the SP
    When the IdP will sign the assertion
    And the IdP signs and sends the response
    Then nobody is logged in

  @sp @cause:lost-demand @expects:demands-signed-assertion
  Scenario: Demands signed assertion
    Only that signature stays with an assertion that is taken out of its Response.
    Given a login started at the SP
    When the IdP will sign the Response
    And the IdP signs and sends the response
    Then nobody is logged in

  @sp @cause:lost-demand @expects:demands-encryption
  Scenario: Demands encryption
    An SP that takes a plain assertion does not notice when its IdP stops encrypting.
    Given a login started at the SP
    When the IdP will not encrypt "Assertion"
    And the IdP signs and sends the response
    Then nobody is logged in

  @sp @cause:lost-demand @expects:demands-solicited
  Scenario: Demands solicited
    With an unsolicited response an attacker can log a victim in to the attacker's own account.
    Given an unsolicited response
    When the IdP signs and sends the response
    Then nobody is logged in

  @sp @cause:lost-demand @expects:context
  Scenario: Demands context
    Asking for a second factor protects nothing unless the answer is checked.
    Given a login started at the SP
    When the IdP sets "AuthnContextClassRef" to "urn:oasis:names:tc:SAML:2.0:ac:classes:InternetProtocol"
    And the IdP signs and sends the response
    Then nobody is logged in

  @idp @cause:lost-demand @expects:demands-signed-request
  Scenario: Demands signed request
    Anyone can write an unsigned request in an SP's name.
    Given a request from the SP
    When the SP will leave the message unsigned
    And the user logs in with the request
    Then the IdP sends no assertion
