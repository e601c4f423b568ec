@variety @advisory @cause:xml-forms
Feature: Vendors' shapes
  Each has the traits of one product's responses together, with the signature where the SP takes it.

  @defect:chokes-on-entra-id
  Scenario: Entra ID
    Default namespaces throughout, milliseconds, claims first and a long lifetime.
    Given a login started at the SP
    When the IdP adds the attribute '<saml:Attribute Name="http://schemas.microsoft.com/identity/claims/tenantid"><saml:AttributeValue>text</saml:AttributeValue></saml:Attribute>'
    And the IdP moves "AttributeStatement" before "AuthnStatement"
    And the IdP sets "Conditions/@NotOnOrAfter" to 65 minutes from now
    And the IdP ends every time with ".123Z"
    And the IdP writes the prefix "saml" as ""
    And the IdP writes the prefix "ds" as ""
    And the IdP signs and sends the response
    Then the user is logged in

  @defect:chokes-on-ad-fs
  Scenario: AD FS
    A default namespace around a prefixed signature, Consent, and claims first.
    Given a login started at the SP
    When the IdP adds the attribute '<saml:Attribute Name="http://schemas.microsoft.com/identity/claims/tenantid"><saml:AttributeValue>text</saml:AttributeValue></saml:Attribute>'
    And the IdP moves "AttributeStatement" before "AuthnStatement"
    And the IdP sets "Response/@Consent" to "urn:oasis:names:tc:SAML:2.0:consent:unspecified"
    And the IdP ends every time with ".123Z"
    And the IdP writes the prefix "saml" as ""
    And the IdP signs and sends the response
    Then the user is logged in

  @defect:chokes-on-okta
  Scenario: Okta
    Typed values with a prefix list, and the entity format spelled out.
    Given a login started at the SP
    When the IdP adds the attribute '<saml:Attribute Name="samlspecExtra"><saml:AttributeValue>text</saml:AttributeValue></saml:Attribute>'
    And the IdP sets "Assertion/@xmlns:xs" to "http://www.w3.org/2001/XMLSchema"
    And the IdP sets "AttributeValue/@xsi:type" to "xs:string"
    And the IdP adds '<ec:InclusiveNamespaces PrefixList="xs"/>' to "Transforms/Transform[2]"
    And the IdP sets "Issuer/@Format" to "urn:oasis:names:tc:SAML:2.0:nameid-format:entity"
    And the IdP ends every time with ".123Z"
    And the IdP writes the prefix "saml" as "saml2"
    And the IdP writes the prefix "samlp" as "saml2p"
    And the message starts with '<?xml version="1.0" encoding="UTF-8"?>'
    And the IdP signs and sends the response
    Then the user is logged in

  @defect:chokes-on-google-workspace
  Scenario: Google Workspace
    Values of any type, a subject name, and carriage returns in the signature.
    Given a login started at the SP
    When the IdP adds the attribute '<saml:Attribute Name="samlspecExtra"><saml:AttributeValue>text</saml:AttributeValue></saml:Attribute>'
    And the IdP sets "Assertion/@xmlns:xs" to "http://www.w3.org/2001/XMLSchema"
    And the IdP sets "AttributeValue/@xsi:type" to "xs:anyType"
    And the IdP will end each line of a signature with "\r\n"
    And the IdP puts "<ds:X509SubjectName>CN=samlspec mock</ds:X509SubjectName>" before "X509Certificate"
    And the IdP ends every time with ".123Z"
    And the IdP writes the prefix "saml" as "saml2"
    And the IdP writes the prefix "samlp" as "saml2p"
    And the message starts with '<?xml version="1.0" encoding="UTF-8" standalone="no"?>'
    And the IdP signs and sends the response
    Then the user is logged in

  @defect:chokes-on-pingfederate
  Scenario: PingFederate
    No KeyInfo, line breaks in the signature, and IDs with dots.
    Given a login started at the SP
    When the IdP will end each line of a signature with "\n"
    And the IdP removes "KeyInfo"
    And the IdP puts "\n" before "SignedInfo"
    And the IdP sets "Assertion/@ID" to "Xy.z-{new id}"
    And the IdP ends every time with ".123Z"
    And the IdP signs and sends the response
    Then the user is logged in

  @defect:chokes-on-shibboleth
  Scenario: Shibboleth
    Qualifiers, a locality, and attributes named by OID.
    Given a login started at the SP
    When the IdP adds the attribute '<saml:Attribute Name="urn:oid:1.3.6.1.4.1.5923.1.1.1.1" FriendlyName="eduPersonAffiliation" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri"><saml:AttributeValue>member</saml:AttributeValue></saml:Attribute>'
    And the IdP sets "Subject/NameID/@NameQualifier" to "{idp}"
    And the IdP sets "Subject/NameID/@SPNameQualifier" to "{sp}"
    And the IdP adds '<saml:SubjectLocality Address="127.0.0.1"/>' to "AuthnStatement"
    And the IdP sets "Issuer/@Format" to "urn:oasis:names:tc:SAML:2.0:nameid-format:entity"
    And the IdP ends every time with ".123Z"
    And the IdP writes the prefix "saml" as "saml2"
    And the IdP writes the prefix "samlp" as "saml2p"
    And the IdP signs and sends the response
    Then the user is logged in

  @defect:chokes-on-simplesamlphp
  Scenario: SimpleSAMLphp
    Typed values with no prefix list, a qualifier, and a session end.
    Given a login started at the SP
    When the IdP adds the attribute '<saml:Attribute Name="samlspecExtra"><saml:AttributeValue>text</saml:AttributeValue></saml:Attribute>'
    And the IdP sets "Assertion/@xmlns:xs" to "http://www.w3.org/2001/XMLSchema"
    And the IdP sets "AttributeValue/@xsi:type" to "xs:string"
    And the IdP sets "Subject/NameID/@SPNameQualifier" to "{sp}"
    And the IdP sets "AuthnStatement/@SessionNotOnOrAfter" to 8 hours from now
    And the IdP signs and sends the response
    Then the user is logged in

  @defect:chokes-on-oracle
  Scenario: Oracle Access Manager
    Every prefix on the root, dsig for the signature, and no KeyInfo.
    Given a login started at the SP
    When the IdP removes "KeyInfo"
    And the IdP sets "Issuer/@Format" to "urn:oasis:names:tc:SAML:2.0:nameid-format:entity"
    And the IdP writes the prefix "ds" as "dsig"
    And the IdP declares every prefix on the root
    And the IdP signs and sends the response
    Then the user is logged in
